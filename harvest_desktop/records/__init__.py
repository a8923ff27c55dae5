"""SQLite: schema, migrations, audit chain, accounts and backup."""
