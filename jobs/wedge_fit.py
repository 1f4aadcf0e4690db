"""spark-submit jobs/wedge_fit.py INPUT... [OPTIONS]"""

from tempodense.cli.main import main

if __name__ == "__main__":
    main("wedge-fit")
