"""Every public value is immutable, however it was made."""

import copy
import dataclasses
import json
import pickle

import numpy as np
import pytest

import netrel


def out_of_band(value):
    buffers = []
    data = pickle.dumps(value, 5, buffer_callback=buffers.append)
    return pickle.loads(data, buffers=[bytearray(each.raw()) for each in buffers])


ways = pytest.mark.parametrize(
    "made",
    [lambda x: x, copy.copy, copy.deepcopy, lambda x: pickle.loads(pickle.dumps(x)), out_of_band],
    ids=["itself", "copy", "deepcopy", "pickle", "out of band"],
)


def assert_frozen(array):
    with pytest.raises(ValueError, match="read-only"):
        array.flat[0] = 0
    with pytest.raises(ValueError, match="WRITEABLE"):
        array.flags.writeable = True


@ways
def test_a_network_keeps_its_arrays_and_its_hash(made):
    original = netrel.read_network("grid:2x3", link_failure=0.1)
    expected = netrel.estimate(original)
    network = made(original)
    for array in (network.ends, network.link_failure, network.node_failure, network.coordinates):
        assert_frozen(array)
    with pytest.raises(AttributeError):
        del network.ends
    assert network.network_hash == original.network_hash
    assert netrel.estimate(network, store=False).value == expected.value


def test_a_network_shares_no_memory_with_its_input():
    failure, ends = np.full(2, 0.5), np.array([(0, 1), (1, 2)], np.int32)
    network = netrel.Network("abc", ends, link_failure=failure)
    failure[:], ends[:] = 0, 0
    assert netrel.estimate(network).value == 0.75


@ways
def test_a_copula_keeps_its_matrix(made):
    assert_frozen(made(netrel.Copula(np.eye(3))).correlation)


@ways
def test_a_result_keeps_its_options_details_and_series(made):
    network = netrel.read_network("bridge", link_failure=0.1)
    result = made(netrel.estimate(network, method="pmc", options={"curve": [2]}, samples=10))
    for mapping in (result.options, result.details, result.series):
        with pytest.raises(TypeError, match="immutable"):
            mapping["new"] = 1
    with pytest.raises(TypeError, match="immutable"):
        result.options["curve"].append(3)
    assert result.options == json.loads(json.dumps(result.options)) == {"curve": [2.0]}
    assert dataclasses.asdict(result)["options"] == {"curve": [2.0]}
    result.to_dict()["options"]["curve"].append(3)
    assert result.options == {"curve": [2.0]}
