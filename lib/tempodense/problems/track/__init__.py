"""The densest group at each checkpoint of a stream, in one run or from run to run."""
