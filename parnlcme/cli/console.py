"""Exit statuses and complaints."""

import sys
import time

DONE, FAILED, BAD_INPUT, INCOMPLETE, STOPPED = 0, 1, 2, 3, 75


def complain(message: str, speaker: bool = True) -> None:
    """All ranks call this, and one speaks."""
    if speaker:
        print("parnlcme:", " ".join(message.splitlines()), file=sys.stderr, flush=True)
    else:
        time.sleep(0.3)  # a launcher may kill the speaker when the first rank exits
