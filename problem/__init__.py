"""The shop, what is asked of it, and its plans with their checker. Entry: `problem`."""

import time

IMPORTED_AT = time.time()  # source files that change after this may differ from the loaded code
