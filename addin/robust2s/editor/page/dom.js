// Elements are built from text nodes only, so nothing in a workbook can become markup.

const HANDLERS = ["onclick", "onchange", "oninput", "onkeydown", "onsubmit"];

/** `h("p.note", {id: "a"}, "text", child)`. Children that are null or false are left out. */
export function h(selector, ...children) {
  const [tag, ...classes] = selector.split(".");
  const element = document.createElement(tag);
  const settings = children[0]?.constructor === Object ? children.shift() : {};
  const { class: more, style, ...attributes } = settings;
  element.className = [...classes, more].filter(Boolean).join(" ");
  Object.assign(element.style, style);
  for (const [name, value] of Object.entries(attributes)) {
    if (HANDLERS.includes(name)) element[name] = value;
    else if (name.startsWith("aria-") && value != null) element.setAttribute(name, value);
    else if (value != null && value !== false) element.setAttribute(name, value === true ? "" : value);
  }
  element.append(...present(children));
  return element;
}

const present = (children) => children.flat(Infinity).filter((child) => child != null && child !== false);

/** Makes `parent` hold `children`, but keeps the elements that are there: focus, typing and clicks survive. */
export function show(parent, ...children) {
  const wanted = present(children).map((child) => (child instanceof Node ? child : new Text(child)));
  const ids = new Set(wanted.map((node) => node.id));
  for (const old of [...parent.children]) if (old.id && !ids.has(old.id)) old.remove();
  wanted.forEach((node, index) => {
    const old = parent.childNodes[index];
    if (old?.nodeName === node.nodeName && old.id === node.id) update(old, node);
    else if (old && !old.id && !node.id) old.replaceWith(node);
    else {
      const later = node.id && [...parent.children].find((each) => each.id === node.id);
      while (later && parent.childNodes[index] !== later) parent.childNodes[index].remove();
      later ? update(later, node) : parent.insertBefore(node, old ?? null);
    }
  });
  while (parent.childNodes.length > wanted.length) parent.lastChild.remove();
}

function update(old, node) {
  if (!(old instanceof Element)) return void (old.data === node.data || (old.data = node.data));
  const isTyping = old === document.activeElement && old.value !== old.defaultValue && old.type === "text";
  for (const { name } of [...old.attributes]) {
    if (!node.hasAttribute(name) && name !== "open") old.removeAttribute(name);
  }
  for (const { name, value } of node.attributes) {
    if (name === "style") old.style.cssText = value;
    else if (old.getAttribute(name) !== value) old.setAttribute(name, value);
  }
  for (const name of HANDLERS) old[name] = node[name];
  const value = node.value;
  show(old, [...node.childNodes]);
  if (old.matches("input")) old.checked = node.checked;
  if (old.matches("input[type=text], select") && !isTyping && old.value !== value) old.value = value;
}

export const button = (text, onclick, settings = {}) => h("button", { type: "button", onclick, ...settings }, text);

export const card = (id, heading, advice, ...content) =>
  h("section.card", { id }, h("h2", heading), advice && h("p.advice", advice), content);

export const labelled = (text, control) => h("label.field", h("span", text), control);

export const ticked = (text, checked, onchange, settings = {}) =>
  h("label.tick", h("input", { type: "checkbox", checked, onchange, ...settings }), h("span", text));

/** `options` are pairs of a value and its text. */
export function choice(id, options, current, chosen) {
  const listed = options.map(([value, text]) => h("option", { value, selected: value === current }, text));
  return h("select", { id, onchange: (event) => chosen(event.target.value) }, listed);
}
