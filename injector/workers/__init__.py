"""Running a campaign's experiments in other processes, on this computer or on a cluster.

`dispatch` cuts the experiments into chunks, and puts the rows back in order. `job` defines what a worker is
sent, and `reporting` what it answers. The chunks run on a `pool` of local workers, each of which is a
`process`, or on a Dask `cluster`. Both use `silence` to notice a worker that has hung.
"""
