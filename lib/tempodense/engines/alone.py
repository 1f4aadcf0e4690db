"""Know whether this process only runs one command, so that no code of a user's shares its Spark.

Such a process, and the workers that it starts, may leave out what tempodense never uses.
"""

import sys

VARIABLE = "TEMPODENSE_ALONE"  # tells the workers of a local Spark
is_declared = False


def declare() -> None:
    """Declare that this process is alone, and import Arrow without pandas.

    Arrow would load pandas just to recognise its tables.
    """
    global is_declared
    is_declared = True
    import pyarrow

    sys.meta_path.insert(0, _NoPandas)
    try:
        pyarrow.array([0])  # Arrow remembers the failure, and looks again only if it must
    finally:
        sys.meta_path.remove(_NoPandas)


class _NoPandas:
    @staticmethod
    def find_spec(name: str, path: object = None, target: object = None) -> None:
        if name == "pandas":
            raise ImportError(name)
