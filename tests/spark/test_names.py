import pyarrow as pa
import pytest

from tempodense.spark import names


@pytest.mark.parametrize("odd", ["007", "+7", "-0", "7.0", " 7", "0x7", "9" * 20, "", "七"])
def test_only_plain_integers_become_numbers(odd):
    assert names.as_integers_if_exact(pa.array(["7", odd])).to_pylist() == ["7", odd]
    assert names.as_integers_if_exact(pa.array(["7", "-8"])).to_pylist() == [7, -8]


@pytest.mark.parametrize("values", [[5, 3, 5, 4], [2**63 - 1, -(2**63), 0, 0], ["b", "a", "b"]])
def test_codes_lead_back_to_the_values(values):
    dictionary, codes = names.encode(pa.chunked_array([values]))
    assert dictionary.take(codes).to_pylist() == values
    assert len(dictionary) == len(set(values))


def test_a_block_of_numbers_joins_a_block_of_text():
    numbers, words = pa.array([7, 10]), pa.array(["007", "7"], names.TEXT)
    together = names.ordered(names.union(numbers, words))
    assert together.to_pylist() == ["007", "10", "7"]
    assert names.locate(numbers, together).tolist() == [2, 1]
