"""Files of probes' readings, as historians and control systems export them."""
