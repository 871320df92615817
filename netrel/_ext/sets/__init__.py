"""Kernels that find the failing sets of any monotone question, and sample with their help.

A *failing set* is a set of parts whose failure causes a loss. A *row* is one event that can be
lost: a load or a pair of a table, or else the question's only event.
"""
