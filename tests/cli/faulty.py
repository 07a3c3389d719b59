"""The Python twin of the test host's `Faulty`."""

import ctypes
import math
import os

import sambridge


class Faulty(sambridge.Atomic):
    inputs = ["in"]
    outputs = ["out"]

    def __init__(self, fault, at=3, seconds=60.0, log=None):
        self.fault, self.at, self.seconds, self.log = fault, at, seconds, log
        self.tick, self.advance = 0, 1.0

    def time_advance(self):
        return self.advance

    def output(self):
        astray = self.fault == "undeclared" and self.tick + 1 == self.at
        yield "oot" if astray else "out", self.tick + 1

    def internal_transition(self):
        self.tick += 1
        self.advance = 0.0 if self.fault == "loop" and self.tick >= self.at else 1.0
        if self.tick != self.at:
            return
        if self.log:
            with open(self.log, "a") as log:
                print("struck", file=log)
        print(f"last words of {os.getpid()}", flush=True)
        match self.fault:
            case "error":
                raise RuntimeError("the valve is stuck")
            case "crash":
                os.abort()
            case "exit":
                os._exit(0)
            case "busy":
                # Through PyDLL, the call keeps the GIL.
                ctypes.PyDLL(None).usleep(int(self.seconds * 1e6))
            case "negative":
                self.advance = -1.0
            case "nan":
                self.advance = math.nan

    def external_transition(self, elapsed, inputs):
        self.advance -= elapsed

    def __del__(self):
        if self.fault == "farewell":
            print("released", flush=True)
