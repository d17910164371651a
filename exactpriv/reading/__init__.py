"""Tables in: bytes → grid (`formats`) → `layout` → `tables`. The entry point is `read`."""
