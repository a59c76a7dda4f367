"""Many traits of one cross, on local cores or a cluster."""
