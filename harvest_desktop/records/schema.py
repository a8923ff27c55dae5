"""The tables, as docs/schema.md describes them. A released migration is never edited: add one."""

APPLICATION_ID = 0x48525653  # "HRVS"

# A fact's id is the id of its audit entry, which says who, when and why.
_ID = "id INTEGER PRIMARY KEY REFERENCES audit"
_BATCH = "batch INTEGER NOT NULL REFERENCES batches"
_LEVELS = "protein REAL, protein_bound TEXT, impurity REAL, impurity_bound TEXT"

_FIRST_FACTS = {
    "products": "product INTEGER NOT NULL REFERENCES products, revision INTEGER NOT NULL, toml TEXT NOT NULL",
    "batches": f"""{_BATCH}, product INTEGER NOT NULL REFERENCES products, name TEXT NOT NULL,
        bioreactor TEXT NOT NULL, inoculated_at TEXT, zone TEXT NOT NULL""",
    "samples": f"""{_BATCH}, sample INTEGER NOT NULL REFERENCES samples, replaces INTEGER REFERENCES samples,
        hours REAL NOT NULL, drawn_at TEXT, {_LEVELS}, source TEXT NOT NULL, label TEXT NOT NULL,
        void INTEGER NOT NULL""",
    "histories": "fingerprint TEXT NOT NULL, data BLOB NOT NULL",
    "advice": f"""{_BATCH}, revision INTEGER NOT NULL REFERENCES products,
        history INTEGER NOT NULL REFERENCES histories, version TEXT NOT NULL, fingerprint TEXT NOT NULL,
        hours REAL NOT NULL, expected_protein REAL, expected_impurity REAL, inputs TEXT NOT NULL,
        result TEXT NOT NULL""",
    "outcomes": f"""{_BATCH}, kind TEXT NOT NULL, ended_at TEXT, hours REAL, {_LEVELS},
        failed INTEGER NOT NULL, advice INTEGER REFERENCES advice, followed INTEGER""",
    "exclusions": f"{_BATCH}, left_out INTEGER NOT NULL",
    "process_changes": f"{_BATCH}, weight REAL",
    "reviews": f"{_BATCH}, signer TEXT NOT NULL, meaning TEXT NOT NULL",
    "settings": "key TEXT NOT NULL, value TEXT NOT NULL",
    "accounts": """account INTEGER NOT NULL REFERENCES accounts, name TEXT NOT NULL, full_name TEXT NOT NULL,
        role TEXT NOT NULL, disabled INTEGER NOT NULL, password_hash TEXT NOT NULL""",
    "attempts": "account INTEGER NOT NULL REFERENCES accounts, failures INTEGER NOT NULL",
    "policies": "sign_in INTEGER NOT NULL, idle_minutes INTEGER NOT NULL, recovery_hash TEXT",
}

_REFUSAL = "BEGIN SELECT RAISE(ABORT, 'Records are appended, never changed or removed'); END"


def append_only(table: str) -> list[str]:
    return [
        f"CREATE TRIGGER {table}_no_{verb.lower()} BEFORE {verb} ON {table} {_REFUSAL}"
        for verb in ("UPDATE", "DELETE")
    ]


_FIRST = (
    """CREATE TABLE audit (id INTEGER PRIMARY KEY, at TEXT NOT NULL, user TEXT NOT NULL, action TEXT NOT NULL,
        subject TEXT NOT NULL, old TEXT NOT NULL, new TEXT NOT NULL, reason TEXT NOT NULL, batch INTEGER,
        fact TEXT, digest BLOB, hash BLOB NOT NULL)""",
    "CREATE TABLE head (entries INTEGER NOT NULL, hash BLOB NOT NULL)",
    "INSERT INTO head VALUES (0, x'')",
    *(f"CREATE TABLE {table} ({_ID}, {columns})" for table, columns in _FIRST_FACTS.items()),
    *(trigger for table in ("audit", *_FIRST_FACTS) for trigger in append_only(table)),
    """CREATE TABLE batch_index (batch INTEGER PRIMARY KEY, product INTEGER NOT NULL, name TEXT NOT NULL,
        bioreactor TEXT NOT NULL, inoculated_at TEXT, zone TEXT NOT NULL, run_order TEXT NOT NULL,
        last_hours REAL, outcome INTEGER, end_order TEXT, left_out INTEGER NOT NULL, review INTEGER,
        last_change INTEGER, first_outlook INTEGER)""",
    "CREATE UNIQUE INDEX batch_index_name ON batch_index (product, name)",
    "CREATE INDEX batch_index_run ON batch_index (product, run_order)",
    "CREATE INDEX batch_index_end ON batch_index (end_order)",
    "CREATE INDEX audit_batch ON audit (batch) WHERE batch IS NOT NULL",
    "CREATE INDEX audit_events ON audit (action) WHERE fact IS NULL",
    "CREATE INDEX samples_batch ON samples (batch, hours)",
    "CREATE UNIQUE INDEX samples_replaced ON samples (replaces) WHERE replaces IS NOT NULL",
    "CREATE UNIQUE INDEX histories_fingerprint ON histories (fingerprint)",
    "CREATE INDEX settings_key ON settings (key)",
    "CREATE INDEX attempts_account ON attempts (account)",
    *(
        f"CREATE INDEX {table}_batch ON {table} (batch)"
        for table in ("batches", "advice", "outcomes", "exclusions", "reviews")
    ),
)

_SECOND_FACTS = {
    "notes": f"{_BATCH}, sample INTEGER REFERENCES samples, hours REAL, text TEXT NOT NULL",
    "alerts": f"""{_BATCH}, alert INTEGER NOT NULL REFERENCES alerts, event TEXT NOT NULL,
        cause TEXT NOT NULL, urgency TEXT NOT NULL, text TEXT NOT NULL, person TEXT, until TEXT""",
    "imports": """product INTEGER NOT NULL REFERENCES products, first INTEGER NOT NULL, files TEXT NOT NULL,
        summary TEXT NOT NULL, undoes INTEGER REFERENCES imports""",
}
_SECOND_COLUMNS = (
    ("samples", "attributes TEXT"),
    ("samples", "awaited TEXT"),
    ("outcomes", "attributes TEXT"),
    ("batches", "withdrawn INTEGER"),
    ("products", "retired INTEGER"),
)
_ALSO_UNIQUE = {"samples": " OR replaces = NEW.replaces", "histories": " OR fingerprint = NEW.fingerprint"}


def _no_replace(table: str) -> str:
    """REPLACE removes the row in its way without firing the trigger on DELETE."""
    return (
        f"CREATE TRIGGER {table}_no_replace BEFORE INSERT ON {table} "
        f"WHEN EXISTS (SELECT 1 FROM {table} WHERE id = NEW.id{_ALSO_UNIQUE.get(table, '')}) {_REFUSAL}"
    )


_SECOND = (
    *(f"ALTER TABLE {table} ADD COLUMN {column}" for table, column in _SECOND_COLUMNS),
    *(f"CREATE TABLE {table} ({_ID}, {columns})" for table, columns in _SECOND_FACTS.items()),
    *(trigger for table in _SECOND_FACTS for trigger in append_only(table)),
    *map(_no_replace, ("audit", *_FIRST_FACTS, *_SECOND_FACTS)),
    "CREATE INDEX batch_index_twins ON batch_index (name)",
    "CREATE INDEX notes_batch ON notes (batch)",
    "CREATE INDEX alerts_event ON alerts (event, alert)",
    "CREATE INDEX alerts_alert ON alerts (alert)",
    "CREATE INDEX samples_awaited ON samples (batch) WHERE awaited IS NOT NULL",
)

_THIRD_FACTS = {
    "bookings": f"{_BATCH}, starts_at TEXT",
    "plans": "line TEXT NOT NULL, until TEXT, result TEXT NOT NULL",
    "planned_batches": """planned INTEGER NOT NULL REFERENCES planned_batches,
        product INTEGER NOT NULL REFERENCES products, name TEXT NOT NULL, bioreactor TEXT NOT NULL,
        starts_at TEXT, zone TEXT NOT NULL""",
    "probe_tags": """tag INTEGER NOT NULL REFERENCES probe_tags, name TEXT NOT NULL, bioreactor TEXT NOT NULL,
        key TEXT NOT NULL, unit TEXT NOT NULL""",
    "probe_readings": """tag INTEGER REFERENCES probe_tags, batch INTEGER REFERENCES batches, key TEXT,
        first INTEGER NOT NULL, last INTEGER NOT NULL, source TEXT NOT NULL, data BLOB NOT NULL""",
}
_THIRD_COLUMNS = (
    ("samples", "moved_to INTEGER REFERENCES batches"),
    ("samples", "moved_from INTEGER REFERENCES batches"),
    ("samples", "undoes INTEGER REFERENCES imports"),
    ("outcomes", "awaited TEXT"),
    ("advice", "ready_hours REAL"),
    ("advice", "notice_hours REAL"),
    ("advice", "deadline_hours REAL"),
    ("advice", "missed_hours REAL"),
    ("alerts", "grounds INTEGER"),
    ("alerts", "due_at TEXT"),
    ("imports", "repeated TEXT"),
    ("imports", "kept INTEGER"),
)

# Format 2 had no columns for a move or an undone import, and a hashed row cannot be filled in later. So the
# upgrade derives them into a table of their own, from the order of the audit entries. Verify does it again.
UPGRADED_SAMPLES = """
    SELECT s.id,
        CASE a.action WHEN 'Sample moved away' THEN
            (SELECT batch FROM audit WHERE id > s.id AND action = 'Sample moved here'
                ORDER BY id LIMIT 1) END,
        CASE a.action WHEN 'Sample moved here' THEN
            (SELECT batch FROM audit WHERE id < s.id AND action = 'Sample moved away'
                ORDER BY id DESC LIMIT 1) END,
        NULL
    FROM audit a CROSS JOIN samples s USING (id)
    WHERE a.action IN ('Sample moved away', 'Sample moved here')
        AND coalesce(s.moved_to, s.moved_from) IS NULL
    UNION ALL
    SELECT s.id, NULL, NULL, u.undoes
    FROM imports u CROSS JOIN audit a USING (id) CROSS JOIN samples s
    WHERE u.undoes IS NOT NULL AND u.kept IS NULL AND s.id < u.id AND s.id > (
        SELECT id FROM audit WHERE id < u.id AND (reason != a.reason OR fact = 'imports')
        ORDER BY id DESC LIMIT 1
    ) AND (SELECT action FROM audit WHERE id = s.id) IN ('Sample withdrawn', 'Results withdrawn')
"""

_THIRD = (
    *(f"CREATE TABLE {table} ({_ID}, {columns})" for table, columns in _THIRD_FACTS.items()),
    *(f"ALTER TABLE {table} ADD COLUMN {column}" for table, column in _THIRD_COLUMNS),
    """CREATE TABLE upgraded_samples (id INTEGER PRIMARY KEY, moved_to INTEGER, moved_from INTEGER,
        undoes INTEGER)""",
    f"INSERT INTO upgraded_samples {UPGRADED_SAMPLES}",
    *(trigger for table in _THIRD_FACTS for trigger in (*append_only(table), _no_replace(table))),
    "CREATE INDEX plans_line ON plans (line)",
    "CREATE INDEX bookings_batch ON bookings (batch)",
    "CREATE INDEX probe_tags_name ON probe_tags (name)",
    "CREATE INDEX probe_readings_tag ON probe_readings (tag, last, first) WHERE tag IS NOT NULL",
    "CREATE INDEX probe_readings_batch ON probe_readings (batch, key, last) WHERE batch IS NOT NULL",
    "CREATE INDEX outcomes_awaited ON outcomes (batch) WHERE awaited IS NOT NULL",
)

FACT_TABLES = (*_FIRST_FACTS, *_SECOND_FACTS, *_THIRD_FACTS)

# MIGRATIONS[n] takes a file from format n to n + 1.
MIGRATIONS: tuple[tuple[str, ...], ...] = (_FIRST, _SECOND, _THIRD)

# Holds for a row `s` of samples that has been neither corrected nor voided.
CURRENT_SAMPLE = "NOT s.void AND NOT EXISTS (SELECT 1 FROM samples later WHERE later.replaces = s.id)"

# What batch_index must hold, from the facts alone. Writing and verifying both use it.
BATCH_STATE = f"""
    SELECT b.batch, b.product, b.name, b.bioreactor, b.inoculated_at, b.zone, coalesce(b.inoculated_at, ''),
        (SELECT hours FROM samples s WHERE s.batch = b.batch AND {CURRENT_SAMPLE}
            ORDER BY hours DESC LIMIT 1),
        o.id,
        CASE WHEN o.id IS NOT NULL THEN coalesce(o.ended_at, '') END,
        coalesce((SELECT left_out FROM exclusions WHERE batch = b.batch ORDER BY id DESC LIMIT 1), 0),
        (SELECT max(id) FROM reviews WHERE batch = b.batch),
        (SELECT id FROM audit WHERE batch = b.batch
            AND fact IN ('batches', 'samples', 'outcomes', 'exclusions', 'bookings', 'probe_readings')
            ORDER BY id DESC LIMIT 1),
        (SELECT min(id) FROM advice WHERE batch = b.batch AND expected_protein IS NOT NULL)
    FROM batches b
    LEFT JOIN outcomes o
        ON o.id = (SELECT max(id) FROM outcomes WHERE batch = b.batch) AND o.kind != 'reopened'
    WHERE b.id = (SELECT max(id) FROM batches WHERE batch = b.batch) AND b.withdrawn IS NULL
"""
