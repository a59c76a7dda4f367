"""The kernels. Groups of items form clusters, and a cluster's items form its components.

A plain mixture has one group. An item is an observation, or in SNOB's second stage a whole local cluster.
Every component's parameters are integrated out.
"""
