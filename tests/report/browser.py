"""Drives a headless Chromium through its DevTools protocol, over a pipe."""

import json
import os
import select
import shutil
import subprocess

CHROMIUM = next(filter(None, map(shutil.which, ("chromium", "chromium-browser"))), None)
CTRL = 2

_FLAGS = (
    "headless disable-gpu disable-quic no-first-run disable-background-networking"
    " disable-component-update disable-sync remote-debugging-pipe"
)
_PATIENCE = 120
# The browser itself acts on a key only if it has these.
_KEYS = {
    "Tab": {"windowsVirtualKeyCode": 9},
    "Enter": {"windowsVirtualKeyCode": 13, "text": "\r"},
    "ArrowDown": {"windowsVirtualKeyCode": 40},
}


class Browser:
    """One tab. ``errors`` and ``requests`` hold what the page has logged and asked for."""

    def __init__(self, profile):
        flags = _FLAGS + " no-sandbox" * (os.geteuid() == 0)
        command = [CHROMIUM, *(f"--{flag}" for flag in flags.split()), f"--user-data-dir={profile}"]
        command.append("--host-resolver-rules=MAP * ~NOTFOUND")
        # Chromium reads its commands from descriptor 3, and answers on 4.
        self._process = subprocess.Popen(
            ["sh", "-c", 'exec "$@" 3<&0 4>&1 </dev/null >/dev/null 2>&1', "sh", *command],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
        )
        self._unread, self._count, self._tab = b"", 0, {}
        self.errors, self.requests = [], []
        target = self.send("Target.createTarget", url="about:blank")
        self._tab = self.send("Target.attachToTarget", **target, flatten=True)
        for domain in ("Page", "Runtime", "Log", "Network"):
            self.send(f"{domain}.enable")

    def close(self):
        try:
            self._process.communicate(timeout=20)  # the end of its commands ends Chromium
        finally:
            self._process.kill()

    def send(self, method, **params):
        self._count += 1
        command = {"id": self._count, "method": method, "params": params, **self._tab}
        self._process.stdin.write(json.dumps(command).encode() + b"\0")
        self._process.stdin.flush()
        while (message := self._receive()).get("id") != self._count:
            pass
        assert "error" not in message, message
        return message["result"]

    def _receive(self):
        while b"\0" not in self._unread:
            assert select.select([self._process.stdout], [], [], _PATIENCE)[0], "Chromium hangs"
            more = os.read(self._process.stdout.fileno(), 1 << 20)
            assert more, "Chromium has ended"
            self._unread += more
        text, _, self._unread = self._unread.partition(b"\0")
        message = json.loads(text)
        match message.get("method"):
            case "Runtime.exceptionThrown" | "Runtime.consoleAPICalled" | "Log.entryAdded":
                self.errors.append(message["params"])
            case "Network.requestWillBeSent":
                url = message["params"]["request"]["url"]
                self.requests += [url] * (not url.startswith("data:"))  # those are in the page
            case "Page.loadEventFired":
                self._loaded = True
        return message

    def open(self, path, width=1100, height=900, scripts=True, at="#chart"):
        size = {"width": width, "height": height, "deviceScaleFactor": 1, "mobile": False}
        self.send("Emulation.setDeviceMetricsOverride", **size)
        self.send("Emulation.setEmulatedMedia", media="")
        self.send("Emulation.setScriptExecutionDisabled", value=not scripts)
        self.errors, self.requests, self._loaded = [], [], False
        self.send("Page.navigate", url=path.as_uri())
        while not self._loaded:
            self._receive()
        self.requests.remove(path.as_uri())
        if scripts:
            self.run(f"document.querySelector('{at}').scrollIntoView()")
            self.settle()

    def run(self, expression):
        options = {"returnByValue": True, "awaitPromise": True}
        answer = self.send("Runtime.evaluate", expression=expression, **options)
        assert "exceptionDetails" not in answer, answer
        return answer["result"].get("value")

    def settle(self):
        """Waits until the page has drawn what it was asked to."""
        frame = "await new Promise(requestAnimationFrame);"
        self.run(f"(async () => {{ {frame * 3} }})()")

    def each(self, selector, expression):
        """The expression's value for each visible ``node`` that matches."""
        nodes = f"[...document.querySelectorAll({json.dumps(selector)})]"
        return self.run(f"{nodes}.filter(n => n.checkVisibility()).map(node => {expression})")

    def texts(self, selector):
        return self.each(selector, "node.textContent")

    def boxes(self, selector):
        return self.each(selector, "node.getBoundingClientRect().toJSON()")

    def mouse(self, kind, x, y, **more):
        self.send("Input.dispatchMouseEvent", type=f"mouse{kind}", x=x, y=y, **more)

    def drag(self, start, end):
        self.mouse("Pressed", *start, button="left", clickCount=1)
        self.mouse("Moved", *end, button="left")
        self.mouse("Released", *end, button="left", clickCount=1)
        self.settle()

    def click(self, selector):
        box = self.boxes(selector)[0]
        middle = box["x"] + box["width"] / 2, box["y"] + box["height"] / 2
        self.drag(middle, middle)

    def press(self, key):
        more = _KEYS.get(key, {})
        for kind in ("keyDown", "keyUp"):
            self.send("Input.dispatchKeyEvent", type=kind, key=key, **more)
        self.settle()

    def type(self, text):
        self.send("Input.insertText", text=text)
        self.settle()

    def leave_and_come_back(self):
        history = self.send("Page.getNavigationHistory")
        here = history["entries"][history["currentIndex"]]
        for method, where in (
            ("navigate", {"url": "about:blank"}),
            ("navigateToHistoryEntry", {"entryId": here["id"]}),
        ):
            self._loaded = False
            self.send(f"Page.{method}", **where)
            while not self._loaded:
                self._receive()
        self.requests = [url for url in self.requests if url != here["url"]]
        self.settle()
