"""A made-up laboratory table of six runs. The fourth crashes on its last day."""


def lab_rows():
    rows = [("Run", "Day", "Glucose (g/L)", "IgG (mg/L)", "Viability (%)", "NH4+ (mM)")]
    for number in range(6):
        for day in range(7):
            viability = 40 if (number, day) == (3, 6) else 99 - day
            rows.append(
                (f"F{number + 1}", day, 6 - day / 2, (100 + 3 * number) * day + 5, viability, 1 + day)
            )
    return rows
