/**
 * xterm.js styles its screen through style elements and attributes, which the page's policy forbids. This gives the
 * elements the page's nonce, and sets the attributes through the object model, so that the policy can stay strict.
 */
export function admitTerminalStyles(): void {
  const { nonce } = document.querySelector('link[rel=stylesheet]') as HTMLLinkElement;
  const create = document.createElement.bind(document);
  document.createElement = ((name: string, options?: ElementCreationOptions) => {
    const element = create(name, options);
    if (name === 'style') element.nonce = nonce;
    return element;
  }) as typeof document.createElement;

  const { setAttribute } = HTMLSpanElement.prototype;
  HTMLSpanElement.prototype.setAttribute = function (name, value) {
    if (name === 'style') this.style.cssText = value;
    else setAttribute.call(this, name, value);
  };
}
