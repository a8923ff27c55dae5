from dataclasses import replace
from datetime import UTC, datetime

import pytest

from harvest_desktop.files.product_file import write_product
from harvest_desktop.model.product import Channel
from harvest_desktop.plant.plant import Plant


@pytest.fixture
def product(case_study):
    return replace(case_study, protein=Channel("mAb", "g/L", 30), impurity=Channel("Ammonia", "mmol/L", 50))


@pytest.fixture
def plant(tmp_path):
    with Plant.open(tmp_path / "data") as opened:
        yield opened


@pytest.fixture
def running(plant, product):
    return plant.batches.start(plant.products.add(product).id, "B-7", "R2", datetime(2026, 3, 1, tzinfo=UTC))


@pytest.fixture
def command(harvest, tmp_path, product):
    def run(content, *flags, data="data", of=product):
        write_product(of, tmp_path / "product.toml")
        path = tmp_path / "runs.csv"
        path.write_text(content, encoding="utf-8") if isinstance(content, str) else (path := content)
        return harvest("--data", tmp_path / data, "import", tmp_path / "product.toml", path, *flags)

    return run
