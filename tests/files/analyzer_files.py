"""Made-up exports in the layouts of the three analyzers."""


def cedex(*results, version=7, instrument="CEDEX BIO HT"):
    """Each result is (time, sample, batch, code, unit, flag, value)."""
    lines = [
        f"0\t2026-03-09 08:00:00\t#ARC-FILE#\t1.1a\t\t2026-03-09\t{instrument}\t1\t{version}.0.0.1 (1)\tlab"
    ]
    for time, sample, batch, code, unit, flag, value in results:
        ids = [code, "", "", sample, "SAM"] if version == 5 else [sample, batch, "SAM", "   ", code, "1/5  "]
        lines.append("\t".join(["40", time, *ids, unit, flag or " ", f"  {value}", "  0.04", "R"]))
    return "\r\n".join(lines) + "\r\n"


def flex2(*rows, units=False):
    """Each row is (time, sample, vessel, ammonium)."""
    lines = ['"Date & Time","Sample ID","Sample Type","Lac","NH4+","Vessel ID","Batch ID","Operator",']
    lines += [",,,g / L,mmol / L,,,,"] if units else []
    lines += [f"{time},{sample},Default,0.4,{value},{vessel},,lab," for time, sample, vessel, value in rows]
    return "\n".join(lines) + "\n"


VICELL = (
    '"Sample ID","Total (x10^6) cells/mL","Viable (x10^6) cells/mL","Viability (%)","Average diameter (μm)",'
    '"Cell type","Analysis date/time"\r\n'
    '"V1","4.00","3.61","90.25","16","CHO 🙂","3/4/2026 16:28",""\r\n'
)
