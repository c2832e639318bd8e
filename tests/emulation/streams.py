"""CUDA's streams and events at their slowest: nothing that is queued runs until something waits.

So code that lacks a wait reads stale or poisoned memory. The emulator and the simulator share this.
"""

from collections import deque


class Stream:
    def __init__(self):
        self._queued, self._finished = deque(), 0

    @property
    def is_behind(self):
        return bool(self._queued)

    def defer(self, step):
        self._queued.append(step)

    def mark(self):
        """Return what runs all that is queued by now, and nothing later."""
        count = self._finished + len(self._queued)

        def reach():
            while self._finished < count:
                self._finished += 1
                self._queued.popleft()()

        return reach

    def synchronize(self):
        self.mark()()

    def wait_event(self, event):
        self.defer(event.synchronize)


class Event:
    def __init__(self):
        self.synchronize = lambda: None  # until it is recorded

    def record(self, stream):
        self.synchronize = stream.mark()
