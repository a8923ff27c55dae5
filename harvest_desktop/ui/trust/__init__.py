"""Sign-in, accounts, the audit trail, verification and backups, as people see them."""
