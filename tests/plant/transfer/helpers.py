HEAD = "batch,hours,protein,impurity\n"
FIRST = ("2026-03-02 09:00:00", "S1", "B-7", "IGGHD", "mg/L", "", "1357")
RERUN = ("2026-03-02 09:40:00", "S1", "B-7", "IGGHD", "mg/L", "v", "1500")
AMMONIA = ("2026-03-02 09:05:00", "S1", "B-7", "NH3B", "mmol/L", "", "2.5")


def values(plant):
    return [f"{b.name},{s.protein or ''},{s.impurity or ''}" for b, s in plant.samples.stream()]
