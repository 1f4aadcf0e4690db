"""`python -m benchmarks._frame bff|scan PATH`: use the Parquet files at PATH as a DataFrame."""

import json
import sys

import tempodense
from tempodense.engines.spark.session import get_session

if __name__ == "__main__":
    what, path = sys.argv[1:]
    frame = get_session().read.parquet(path)
    if what == "scan":  # the least that the JVM does to read every value
        frame.selectExpr("sum(src)", "sum(dst)", "sum(snapshot)").collect()
    else:
        print(json.dumps(tempodense.bff(frame.where("src != dst")).to_dict()))
