"""Drives chromium through its DevTools pipe, which needs no driver and no socket."""

import json
import os
import select
import shutil
import subprocess
from pathlib import Path

CHROMIUM = shutil.which("chromium") or shutil.which("chromium-browser")

# Chromium reads commands from descriptor 3, and answers on 4.
_PIPED = 'exec "$@" 3<&0 4>&1 </dev/null >/dev/null 2>&1'
_FLAGS = (
    *("--headless", "--remote-debugging-pipe", "--disable-gpu", "--disable-dev-shm-usage"),
    *("--no-first-run", "--disable-extensions", "--disable-background-networking"),
    *("--disable-component-update", "--host-resolver-rules=MAP * ~NOTFOUND"),
    "--no-sandbox",  # which root cannot have
)
_PATIENCE = 120


class Browser:
    def __init__(self, profile):
        command = ["sh", "-c", _PIPED, "sh", CHROMIUM, *_FLAGS, f"--user-data-dir={profile}"]
        self._process = subprocess.Popen(
            [*command, "about:blank"], stdin=subprocess.PIPE, stdout=subprocess.PIPE, bufsize=0
        )
        self._unread, self._sent, self._session, self.events = b"", 0, {}, []
        target = self.send("Target.createTarget", url="about:blank")
        self._session = self.send("Target.attachToTarget", flatten=True, **target)
        for domain in ("Page", "Runtime", "Log", "Network"):
            self.send(f"{domain}.enable")

    def close(self):
        self._process.stdin.close()  # at which it quits
        try:
            self._process.wait(20)
        finally:
            self._process.kill()
            self._process.stdout.close()

    def _receive(self):
        while b"\0" not in self._unread:
            assert select.select([self._process.stdout], [], [], _PATIENCE)[0], "chromium hangs"
            more = os.read(self._process.stdout.fileno(), 1 << 20)
            assert more, "chromium has quit"
            self._unread += more
        text, _, self._unread = self._unread.partition(b"\0")
        message = json.loads(text)
        if "method" in message:
            self.events.append(message)
        return message

    def send(self, method, **parameters):
        self._sent += 1
        command = {"id": self._sent, "method": method, "params": parameters} | self._session
        self._process.stdin.write(json.dumps(command).encode() + b"\0")
        while (answer := self._receive()).get("id") != self._sent:
            pass
        assert "error" not in answer, answer
        return answer["result"]

    def _seen(self, *methods):
        return [event["params"] for event in self.events if event["method"] in methods]

    def open(self, path, width=1280, height=900):
        size = {"width": width, "height": height, "deviceScaleFactor": 1, "mobile": width < 600}
        self.send("Emulation.setDeviceMetricsOverride", **size)
        self.events.clear()
        self.send("Page.navigate", url=Path(path).resolve().as_uri())
        while not self._seen("Page.loadEventFired"):
            self._receive()

    def value(self, expression):
        answer = self.send("Runtime.evaluate", expression=expression, returnByValue=True)
        assert "exceptionDetails" not in answer, answer
        return answer["result"].get("value")

    def each(self, selector, expression="x.textContent"):
        found = f"[...document.querySelectorAll({json.dumps(selector)})]"
        return self.value(f"{found}.map(x => {expression})")

    def point_at(self, selector):
        """Move the mouse to the middle of an element, and return where that is."""
        element = f"document.querySelector({json.dumps(selector)})"
        self.value(f'{element}.scrollIntoView({{block: "end"}})')
        self.settle()
        place = self.value(f"""{{
            const box = {element}.getBoundingClientRect();
            ({{x: box.x + box.width / 2, y: box.y + box.height / 2}});
        }}""")
        self.send("Input.dispatchMouseEvent", type="mouseMoved", **place)
        self.settle()
        return place

    def settle(self):
        """Wait for a whole frame. Chromium finds what the mouse is over only when it draws one."""
        frames = "new Promise(done => requestAnimationFrame(() => requestAnimationFrame(done)))"
        self.send("Runtime.evaluate", expression=frames, awaitPromise=True)

    def click(self, selector):
        place = self.point_at(selector)
        for kind in ("mousePressed", "mouseReleased"):
            self.send("Input.dispatchMouseEvent", type=kind, button="left", clickCount=1, **place)
        self.settle()

    @property
    def complaints(self):
        """Since the page was opened: console output, exceptions, refusals and dialogs."""
        return self._seen(
            *("Runtime.consoleAPICalled", "Runtime.exceptionThrown"),
            *("Log.entryAdded", "Page.javascriptDialogOpening"),
        )

    @property
    def requests(self):
        """Those after the page's own."""
        addresses = [each["request"]["url"] for each in self._seen("Network.requestWillBeSent")]
        return [address for address in addresses[1:] if not address.startswith("data:")]
