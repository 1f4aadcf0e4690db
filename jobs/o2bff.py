"""spark-submit jobs/o2bff.py INPUT... [OPTIONS]"""

from tempodense.cli.main import main

if __name__ == "__main__":
    main("o2bff")
