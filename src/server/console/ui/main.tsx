import '@xterm/xterm/css/xterm.css';
import './styles/base.css';
import './styles/layout.css';
import './styles/session.css';
import './styles/changes.css';
import './styles/notices.css';
import { render } from 'preact';
import { App } from './components/app.js';
import { dropDoublePresses } from './double-press.js';
import { admitTerminalStyles } from './terminal/styles.js';

admitTerminalStyles();
dropDoublePresses();
render(<App />, document.getElementById('app') as HTMLElement);
