// The viewer as a page: it talks over a WebSocket, and each tab remembers its own view.
import { mount } from "./viewer.js";

const KEY = `swr ${location.pathname}`;
const NEWLINE = 10;
const POLICY_VIOLATION = 1008;
let socket;

const viewer = mount(document.body, {
  send: (text) => socket.readyState === WebSocket.OPEN && socket.send(text),
  recall: () => JSON.parse(sessionStorage.getItem(KEY)),
  remember: (kept) => sessionStorage.setItem(KEY, JSON.stringify(kept)),
});

function connect(pause) {
  const address = new URL("socket", location.href);
  address.protocol = "ws:";
  socket = new WebSocket(address);
  socket.binaryType = "arraybuffer";
  socket.onopen = () => {
    pause = 100;
    viewer.connected();
  };
  socket.onmessage = ({ data }) => {
    const bytes = new Uint8Array(data);
    const end = bytes.indexOf(NEWLINE);
    viewer.receive(JSON.parse(new TextDecoder().decode(bytes.subarray(0, end))), bytes.subarray(end + 1));
  };
  socket.onclose = ({ code }) => {
    const isRefused = code === POLICY_VIOLATION;
    viewer.disconnected(isRefused);
    if (isRefused) sessionStorage.removeItem(KEY); // what was remembered may be what was refused
    else setTimeout(connect, pause, Math.min(2 * pause, 5000));
  };
}

connect(100);
document.querySelector("canvas").focus();
