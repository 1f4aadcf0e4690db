"""spark-submit jobs/forget.py TABLE [OPTIONS]"""

from tempodense.cli.main import main

if __name__ == "__main__":
    main("forget")
