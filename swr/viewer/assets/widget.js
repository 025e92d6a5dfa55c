// The viewer as an anywidget. Each place where the widget is shown is a client of its own.
import { mount } from "./viewer.js";

function render({ model, el }) {
  const client = Math.random().toString(36).slice(2);
  const viewer = mount(el, {
    send: (text) => model.send([client, text]),
    recall: (latest) => latest && { view: latest },
    remember: () => {},
  });
  const listen = ([addressee, header], buffers) => addressee === client && viewer.receive(header, buffers?.[0]);
  model.on("msg:custom", listen);
  viewer.connected();
  return () => {
    model.off("msg:custom", listen);
    model.send([client, null]);
  };
}

export default { render };
