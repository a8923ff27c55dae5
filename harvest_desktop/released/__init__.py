"""Names of earlier releases that the project itself no longer uses. `aliases` lists them all."""
