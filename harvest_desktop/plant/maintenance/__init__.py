"""Keeping the records sound: the audit trail, backups, restoring and health."""
