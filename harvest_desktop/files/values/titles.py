"""What a column's title says: its name, its unit and the role that it suggests."""

import re
import unicodedata
from collections.abc import Iterable
from functools import lru_cache

from harvest_desktop.files.cells import Cell, cell_text
from harvest_desktop.files.values.units import NITROGEN, hours_per, is_known
from harvest_desktop.model.batch import ROLES
from harvest_desktop.model.channel import Channel
from harvest_desktop.model.product import Product


def vocabulary(text: str) -> frozenset[str]:
    """Plain forms of the words in a text, in which `_` joins the parts of one."""
    return frozenset(word.replace("_", "") for word in text.split())


_SUBSTANCES = {
    "igg": vocabulary("igg human_igg mab antibody"),
    "ammonia": vocabulary(
        "ammonia ammonium amm nh3 nh4 ammoniak nh3_n nh4_n ammonia_n ammonium_n ammonia_as_n ammonium_as_n "
        "ammonia_nitrogen ammonium_nitrogen ammoniacal_nitrogen ammonium_ion"
    ),
    "lactate": vocabulary("lactate lac lactic_acid laktat"),
    "acetate": vocabulary("acetate acetic_acid"),
    "glucose": vocabulary("glucose d_glucose gluc glc"),
    "glutamine": vocabulary("glutamine gln"),
    "glutamate": vocabulary("glutamate glu"),
    "ldh": vocabulary("ldh lactate_dehydrogenase"),
    "hcp": vocabulary("hcp hcps host_cell_protein host_cell_proteins"),
    "dead cells": vocabulary("dead dead_cell dead_cells dead_cell_density dcd nonviable_cells"),
    "viability": vocabulary(
        "viability viab via cell_viability percent_viability viabilitat viabilite vitalitat"
    ),
    "viable cells": vocabulary(
        "viable_cells viable_cell viable_cell_density viable_density viable_cell_count vcd vcc xv live_cells"
    ),
    "total cells": vocabulary(
        "total_cells total_cell total_cell_density total_density total_cell_count tcd tcc"
    ),
    "osmolality": vocabulary("osmolality osmolarity osm osmo"),
    "ph": vocabulary("ph offline_ph"),
    "pco2": vocabulary("pco2"),
    "oxygen": vocabulary("po2 do dissolved_oxygen"),
    "temperature": vocabulary("temperature temp"),
    "volume": vocabulary(
        "volume vol culture_volume reactor_volume bioreactor_volume working_volume broth_volume "
        "liquid_volume vessel_volume volume_before_sampling volumen"
    ),
}
# Role to its titles, the most telling first.
_TITLES: dict[str, tuple[frozenset[str], ...]] = {
    "batch": (
        vocabulary("batch batch_id batch_no batch_nr batch_number batch_name batch_code"),
        vocabulary(
            "lot_name lot lot_id lot_no lot_number run run_id run_no run_number run_name charge "
            "chargennummer lote experiment experiment_id exp exp_id fermentation fermentation_id culture_id"
        ),
        vocabulary("id culture"),
    ),
    "hours": (
        vocabulary("hours"),
        vocabulary(
            "hour h hr hrs age age_hours culture_age batch_age elapsed elapsed_time elapsed_hours eft "
            "culture_time process_time run_time fermentation_time cultivation_time culture_hours duration "
            "timespan time_elapsed hours_since_inoculation time_since_inoculation "
            "hours_post_inoculation time_point stunden prozesszeit heures horas"
        ),
        vocabulary(
            "day days d culture_day culture_days process_day run_day elapsed_days days_since_inoculation "
            "tag tage jour minutes"
        ),
    ),
    "time": (
        vocabulary(
            "date_time date_and_time timestamp sample_time sampling_time sampled sampled_at drawn drawn_at "
            "p_dat_time sampled_on collected collected_at collection_time"
        ),
        vocabulary(
            "time t clock clock_time time_of_day sample_date_time draw_time zeit uhrzeit zeitpunkt heure"
        ),
    ),
    "date": (
        vocabulary("date sample_date sampling_date sampled_date date_sampled collection_date datum fecha"),
    ),
    "inoculated": (
        vocabulary("inoculated inoculated_at inoculation inoculation_time inoculation_date_time"),
        vocabulary("inoculation_date batch_start"),
    ),
    "protein": (
        vocabulary("protein"),
        vocabulary("titer titre product_titer product_titre protein_titer igg_titer mab_titer antibody_titer")
        | _SUBSTANCES["igg"],
        vocabulary("product produkt fab mouse_igg antigen plasmid"),
    ),
    "impurity": (
        vocabulary("impurity impurities verunreinigung"),
        vocabulary("aggregates aggregate hmw dna residual_dna endotoxin").union(
            *(_SUBSTANCES[name] for name in ("ammonia", "lactate", "acetate", "ldh", "hcp", "dead cells"))
        ),
    ),
    "bioreactor": (vocabulary("bioreactor reactor vessel vessel_id fermenter fermentor tank"),),
    "product": (vocabulary("product product_name"),),
}
# Words in brackets that describe a column and are no unit.
_REMARKS = vocabulary(
    "mean avg average measured raw hplc elisa octet cedex protein_a sec total offline utc local"
)
_KEYWORDS = {"protein": vocabulary("titer titre"), "impurity": vocabulary("impurity hcp")}
KEYWORD_RANK = 5
_AGE_WORDS = "(batch|culture|process|elapsed)?(time|age|hours?|hrs|days?|zeit|stunden|tage)"
_VESSELS = vocabulary("bioreactor reactor vessel fermenter fermentor flask tank")
_OF_A_VESSEL = vocabulary("id no nr number name position plate well shake culture")
# The titles of a table with one row a result, the most telling first.
ANALYTE_TITLES = (
    vocabulary("analyte analyte_name component component_name parameter parameter_name result_name variable"),
    vocabulary(
        "test test_name analysis analysis_name assay measurand measurement attribute substance analyt"
    ),
    vocabulary(
        "name keyword metric item determination test_code tag tag_name channel property analyse messgrosse"
    ),
)
VALUE_TITLES = (
    vocabulary("final_result reported_result reported_value"),
    vocabulary(
        "value result result_value numeric_result measured_value wert messwert ergebnis valeur resultat"
    ),
    vocabulary("reading concentration conc amount level measurement entry formatted_entry"),
)
_NOT_THE_VALUE = vocabulary(
    "sd std stdev se sem cv error limit spec target unit units flag dilution rate log change max min final "
    "expected predicted ratio per time date method qualifier qual status comment operator sign uom"
)
_FILLER = re.compile(r"(concentration|conc|level|value|amount|result|measured)$")
_BRACKETS = re.compile(r"[(\[{]([^()\[\]{}]*)[)\]}]")
_BURIED_UNIT = re.compile(
    r"(?<=[\W_])(?:(?P<above>[munµ]?(?:g|mol)|m?i?u(?=/))[ ._/-]*(?:per[ ._-]*)?(?P<below>[mudµ]?l)"
    r"|(?P<whole>pp[mb]|(?-i:[muµ]M)))(?![^\W_])",
    re.IGNORECASE,
)
# What follows these is no unit: `Time of day`, `hh:mm`. Nor is the last word of `Viable cells`.
_GOES_ON = re.compile(r"([ _]of|\bhh?)$", re.IGNORECASE)
_COUNTED = re.compile("cells?|zellen|fraction", re.IGNORECASE)
LONGEST_TITLE = 200
_FROM_INOCULATION = re.compile(
    r"(after|since|post|from|nach|seit)[\W_]*(ino[ck]|animpf|seeding)", re.IGNORECASE
)
_AS_NITROGEN = re.compile(r"[\W_]n(?![^\W_])|nitrogen|nh[34]n", re.IGNORECASE)
_AS_AMMONIUM = re.compile("nh4|ammonium", re.IGNORECASE)
_OFFSET_AT_THE_END = re.compile(r"(.+?)[ ,_]+((?:utc|gmt) ?(?:[+−-] ?\d\d?(?::?\d\d)?)?)", re.IGNORECASE)


@lru_cache(maxsize=4096)
def plain(text: str) -> str:
    """Only the letters and digits, without case or accents: the form in which titles are compared."""
    return "".join(filter(str.isalnum, unicodedata.normalize("NFKD", text).casefold()))


@lru_cache(maxsize=4096)
def split_title(title: str) -> tuple[str, str]:
    """The name and unit in `Titer (g/L)`, `Titer [g/L]`, `Titer, g/L` or `titer_g_per_l`."""
    title = unicodedata.normalize("NFKC", title[:LONGEST_TITLE].replace("⁶", "^6"))
    title = title.replace("\N{GREEK SMALL LETTER MU}", "\N{MICRO SIGN}").strip()
    if zoned := _OFFSET_AT_THE_END.fullmatch(title):
        return zoned[1], zoned[2]
    for gap in re.finditer(r"(?:[ _,]+in)?[ _,:]+(?:/ *)?|(?=[(\[%])|/(?=[hd]$)", title):
        name, unit = title[: gap.start()], title[gap.end() :]
        if name and is_known(unit) and not _GOES_ON.search(name) and not _COUNTED.fullmatch(unit):
            unit = unit[1:-1] if _BRACKETS.fullmatch(unit) else unit
            name = _BRACKETS.sub("", name).strip()
            # In `Viable cells/mL` the cells belong to both.
            is_shared = "cell" in unit.casefold() and plain(name) in ("viable", "live", "total", "nonviable")
            return f"{name} cells" if is_shared else name, unit
    if title.startswith("%"):
        return title[1:].strip(), "%"
    inside = [part.strip() for part in _BRACKETS.findall(title)]
    pieces = [piece.strip() for part in inside for piece in re.split("[,;]", part)]
    units = [piece for piece in pieces if is_known(piece)] or [p for p in inside if not _is_remark(p)]
    name = _BRACKETS.sub("", title).strip()
    if not units and (buried := _buried_unit(name)):
        return buried
    if not units and (last := re.fullmatch(r"(.+?)[ ,]+(\w+/\w+)", name)) and not _ranks(plain(name)):
        return last[1], last[2]
    return name, units[-1] if units else ""


def _buried_unit(title: str) -> tuple[str, str] | None:
    """The name and unit in `Titer mg/L HPLC`, `HCP ppm ELISA`, `Titer..mg.L.` or `titer_ugml`."""
    found = _BURIED_UNIT.search(title)
    if not found or not (name := f"{title[: found.start()]} {title[found.end() :]}".strip(" ._/-")):
        return None
    return name, found["whole"] or f"{found['above']}/{found['below']}"


def _is_remark(text: str) -> bool:
    return not plain(text) or plain(text) in _REMARKS or bool(_ranks(plain(text)))


@lru_cache(maxsize=4096)
def _ranks(name: str) -> dict[str, int]:
    names = {name, _FILLER.sub("", name)}
    return {
        role: rank
        for role, tiers in _TITLES.items()
        for rank, tier in reversed(list(enumerate(tiers, 2)))
        if names & tier
    }


def substance(title: str) -> str:
    """One name for all spellings of a substance, or nothing if it is not known."""
    title = title[:LONGEST_TITLE]
    for part in (title, split_title(title)[0], *_BRACKETS.findall(title)):
        name = _FILLER.sub("", plain(part))
        for known, spellings in _SUBSTANCES.items():
            if name in spellings:
                return known
    return ""


def weighed_as(title: str) -> str:
    """The substance whose molar mass links this column's grams and moles. For ammonia there are three."""
    if (found := substance(title)) != "ammonia":
        return found
    title = unicodedata.normalize("NFKC", title)
    return NITROGEN if _AS_NITROGEN.search(title) else "ammonium" if _AS_AMMONIUM.search(title) else found


def counts_from_inoculation(title: str) -> bool:
    return bool(_FROM_INOCULATION.search(title))


def substance_of(channel: Channel) -> str:
    return substance(channel.name) or substance(channel.key)


def _by_keyword(title: str) -> dict[str, int]:
    """The last resort for titles such as "Titer by HPLC" or "Time after inoculation (h)"."""
    name, unit = split_title(title)
    words = set(re.findall(r"[^\W_]+", name.casefold()))
    if hours_per(unit):
        return {"hours": KEYWORD_RANK} if words & {"age", "elapsed", "inoculation", "culture"} else {}
    if words & _VESSELS and words <= _VESSELS | _OF_A_VESSEL and not is_known(unit):
        return {"bioreactor": KEYWORD_RANK}
    if words & _NOT_THE_VALUE:
        return {}
    roles = [role for role, keywords in _KEYWORDS.items() if words & keywords]
    return {roles[0]: KEYWORD_RANK} if len(roles) == 1 else {}


def suggested_roles(title: str, product: Product | None = None) -> dict[str, int]:
    """The roles that a title may have, each with a rank: the lower, the surer."""
    title = title[:LONGEST_TITLE]
    name = plain(split_title(title)[0])
    ranks = _ranks(plain(title)) | _ranks(name) or _by_keyword(title)
    if counts_from_inoculation(title) and re.match(_AGE_WORDS, name):
        return {"hours": 1}
    if "batch" in ranks and hours_per(split_title(title)[1]):
        return {"hours": 3}
    if not (product and name):
        return ranks
    if "impurity" not in product.keys:
        ranks = {role: rank for role, rank in ranks.items() if not role.startswith("impurity")}
    spellings = {name, plain(title), _FILLER.sub("", name)}
    if own := [key for key in product.keys if key not in ROLES and plain(key) in spellings]:
        return dict.fromkeys(own, 0)
    if named := [each.key for each in product.channels if plain(each.name) in spellings]:
        # The plain form keeps its meaning even if a product calls its impurity "Protein".
        return ranks if name in ROLES and ranks else _first_or_attributes(named, 0)
    found = substance(title)
    alike = [each.key for each in product.channels if found and substance_of(each) == found]
    return _first_or_attributes(alike, 1) or ranks


def _first_or_attributes(roles: list[str], rank: int) -> dict[str, int]:
    """Two attributes can share a column, as the two ends of a range do. The protein shares none."""
    return dict.fromkeys(roles[:1] if "protein" in roles else roles, rank)


def rank_among(title: str, tiers: tuple[frozenset[str], ...]) -> int | None:
    name = plain(split_title(title)[0])
    return next((rank for rank, tier in enumerate(tiers) if name in tier), None)


def roles_named(cells: Iterable[Cell], product: Product | None = None) -> set[str]:
    """The roles that a row would fill if it were the header."""
    titles = [cell_text(cell) for cell in cells if isinstance(cell, str) and 0 < len(cell) < LONGEST_TITLE]
    named = {min(ranks) for title in titles if (ranks := suggested_roles(title, product))}
    if any(rank_among(title, VALUE_TITLES) is not None for title in titles):
        named |= (
            {"analyte", "value"} if any(rank_among(t, ANALYTE_TITLES) is not None for t in titles) else set()
        )
    return named
