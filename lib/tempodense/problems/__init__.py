"""The jobs: each coordinates Spark and the kernels from the driver."""
