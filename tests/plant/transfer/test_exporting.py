import csv
import io
from dataclasses import replace

import openpyxl
import pytest

from harvest_desktop.files.product_file import write_product
from harvest_desktop.model.product import Channel
from tests.plant.transfer.helpers import HEAD


@pytest.mark.parametrize("name", ["out.csv", "out.xlsx"])
def test_an_export_imports_again_to_the_same_samples(harvest, command, tmp_path, product, name):
    other = replace(product, name="=Other", protein=Channel("mAb", "mg/L", 9000))
    odd = (
        HEAD
        + "=1+1,0.1,0.30000000000000004,>500\n007,1e-7,1.357,\n007,1e-7,1.4,0\n-5,3,,\n'@x,0,1,1\nA,0,1,1\n"
    )
    command(odd)
    command(
        "batch,time,titer,impurity\nA,2026-10-25 02:30+01:00,1200,2\nA,2026-10-25 09:07+01:00,1300,3\n",
        of=other,
    )
    assert harvest("--data", tmp_path / "data", "export", "-o", tmp_path / name)[0] == 0
    for each in (product, other):
        assert command(tmp_path / name, data="copy", of=each)[0] == 0
        assert "New samples: 0." in command(tmp_path / name, of=each)[1]
    first, second = (
        list(csv.reader(io.StringIO(harvest("--data", tmp_path / d, "export")[1]))) for d in ("data", "copy")
    )
    assert len(first) == 9 and [row[:10] for row in first] == [row[:10] for row in second]
    assert first[1][:4] == ["'=1+1", "0.1", "0.30000000000000004", ">500"]
    assert "A (=Other),0,1200,2" in harvest("read", tmp_path / name)[1]


def test_a_workbook_export_holds_no_formulas(harvest, command, tmp_path):
    command(HEAD + "=1+1,0,1,2\n")
    harvest("--data", tmp_path / "data", "export", "--table", "all", "-o", tmp_path / "all.xlsx")
    book = openpyxl.load_workbook(tmp_path / "all.xlsx")
    assert book.sheetnames == ["samples", "advice", "outcomes"]
    assert [(book[s]["A2"].value, book[s]["A2"].data_type) for s in ("samples", "outcomes")] == [
        ("=1+1", "s")
    ] * 2


def test_a_filled_template_imports(harvest, command, tmp_path, product):
    write_product(product, tmp_path / "product.toml")
    template = harvest("template", tmp_path / "product.toml")[1]
    assert "(mmol/L)" in template and "New samples: 1." in command(template + "A,0,1,2\n")[1]
