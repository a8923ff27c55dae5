"""The kinds of entry in the audit trail."""

from enum import StrEnum


class Act(StrEnum):
    """An audit entry's action. The values are stored and hashed, so a released one never changes."""

    # Products and settings
    PRODUCT_ADDED = "Product added"
    PRODUCT_REVISED = "Product revised"
    PRODUCT_RETIRED = "Product retired"
    PRODUCT_BACK_IN_USE = "Product taken back into use"
    SETTING_CHANGED = "Setting changed"

    # Batches
    BATCH_STARTED = "Batch started"
    BATCH_CORRECTED = "Batch corrected"
    BATCH_WITHDRAWN = "Batch withdrawn"
    BATCH_HARVESTED = "Batch harvested"
    BATCH_FAILED = "Batch failed"
    BATCH_ABANDONED = "Batch abandoned"
    BATCH_IMPORTED = "Batch imported"
    BATCH_REOPENED = "Batch reopened"
    OUTCOME_CORRECTED = "Outcome corrected"
    FINAL_VALUES_ADDED = "Final values added"
    HARVEST_BOOKED = "Harvest booked"
    BOOKING_MOVED = "Booking moved"
    BOOKING_CANCELLED = "Booking cancelled"
    BATCH_PLANNED = "Batch planned"
    PLANNED_BATCH_CHANGED = "Planned batch changed"
    PLANNED_BATCH_DROPPED = "Planned batch dropped"
    NOTE_ADDED = "Note added"

    # Samples and imports
    SAMPLE_ADDED = "Sample added"
    SAMPLE_CORRECTED = "Sample corrected"
    SAMPLE_VOIDED = "Sample voided"
    SAMPLE_WITHDRAWN = "Sample withdrawn"
    SAMPLE_MOVED_AWAY = "Sample moved away"
    SAMPLE_MOVED_HERE = "Sample moved here"
    RESULTS_ADDED = "Results added"
    RESULTS_WITHDRAWN = "Results withdrawn"
    RESULTS_NO_LONGER_AWAITED = "Results no longer awaited"
    IMPORT_FINISHED = "Import finished"
    IMPORT_UNDONE = "Import undone"
    PROBE_TAG_MAPPED = "Probe tag mapped"
    PROBE_READ = "Probe read"

    # Advice and alerts
    ADVICE_GIVEN = "Advice given"
    ADVICE_INPUTS_KEPT = "Advice inputs kept"
    PLAN_MADE = "Harvest plan made"
    ALERT_RAISED = "Alert raised"
    ALERT_BECAME_URGENT = "Alert became urgent"
    ALERT_BECAME_WORSE = "Alert became worse"
    ALERT_EASED = "Alert eased"
    ALERT_RETURNED = "Alert returned"
    ALERT_ACKNOWLEDGED = "Alert acknowledged"
    ALERT_PUT_OFF = "Alert put off"
    ALERT_CLEARED = "Alert cleared"

    # A supervisor's marks
    BATCH_LEFT_OUT = "Batch left out of learning"
    BATCH_TAKEN_BACK = "Batch taken back into learning"
    PROCESS_CHANGE_MARKED = "Process change marked"
    PROCESS_CHANGE_WITHDRAWN = "Process change withdrawn"
    REVIEW_SIGNED = "Review signed"

    # Accounts
    ACCOUNT_ADDED = "Account added"
    ACCOUNT_CHANGED = "Account changed"
    ACCOUNT_UNLOCKED = "Account unlocked"
    ACCOUNT_LOCKED_OUT = "Account locked out"
    PASSWORD_CHANGED = "Password changed"
    PASSWORD_CONFIRMED = "Password confirmed"
    PASSWORD_RESET = "Password reset"
    PASSWORD_RECOVERED = "Password recovered"
    WRONG_PASSWORDS_COUNTED = "Wrong passwords counted"
    SIGNED_IN = "Signed in"
    SIGNED_OUT = "Signed out"
    SIGN_IN_FAILED = "Sign-in failed"
    SIGN_IN_TURNED_ON = "Sign-in turned on"
    SIGN_IN_TURNED_OFF = "Sign-in turned off"
    SIGN_IN_RULES_KEPT = "Sign-in rules kept"
    IDLE_LOCK_CHANGED = "Idle lock changed"
    RECOVERY_CODE_ISSUED = "Recovery code issued"
    RECOVERY_REFUSED = "Recovery refused"

    # The records as a whole
    BACKUP_MADE = "Backup made"
    BACKUP_RESTORED = "Backup restored"
    EXPORT_ASKED_FOR = "Export asked for"
    CLOCK_WENT_BACK = "Clock went backwards"
    CLOCK_FAR_AHEAD = "Clock far ahead of the last entry"
