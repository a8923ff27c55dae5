from dataclasses import replace

import pytest

from harvest_desktop.model.product import Channel


@pytest.fixture
def antibody(case_study):
    return replace(case_study, protein=Channel("mAb", "g/L", 30), impurity=Channel("Ammonia", "mmol/L", 50))
