from libc.stdint cimport int32_t, int64_t, uint8_t


cdef struct Edge:
    int32_t tail, head
    int32_t part
    bint is_two_way
    double flow, capacity  # the flow is from tail to head
    double start  # the flow that `begin` gives it
    int64_t priced_at  # the number of the flow for which `capacity` and `flow` were set


cdef struct Front:
    # One side of a search from both ends.
    int32_t* queue
    int32_t done, found
    int64_t scanned


cdef class Flows:
    cdef char margin_before[64]
    cdef Edge[::1] edges
    cdef const double[::1] capacity  # by part, unless a subclass overrides `price`
    cdef int32_t edge_count
    cdef int32_t[::1] first_arc, arcs  # an arc is twice an edge, plus 1 if it leaves from the head
    cdef int32_t[::1] reached_by, queues
    cdef int64_t[::1] seen  # twice the number of the search that met it, plus its side
    cdef uint8_t[::1] is_sink  # besides the one that a call names
    cdef Front fronts[2]
    cdef int32_t closed_side  # after a search that found no path: the one that came to an end
    cdef int64_t searches, flows, work
    cdef char margin_after[64]

    # The capacity of an edge of this part. It is asked for only when a search meets the edge.
    cdef double price(self, int32_t part) noexcept nogil
    cdef void add_edge(self, int32_t tail, int32_t head, int32_t part, bint both) noexcept nogil
    # Call this after the edges are added.
    cdef void lay_out(self, int32_t vertex_count) noexcept nogil
    # Start a new flow, in which each edge carries its `start`.
    cdef void begin(self) noexcept nogil
    # Add to the flow as much as can go, or `enough`, and return the amount. The sink may be -1.
    cdef double send(self, int32_t source, int32_t sink, double enough) noexcept nogil
    # After `send` fell short of enough, list the edges of a minimum cut, and return how many.
    cdef int32_t list_cut(self, int32_t* edges) noexcept nogil

    # The residual capacity of an arc.
    cdef double room(self, int32_t arc) noexcept nogil
