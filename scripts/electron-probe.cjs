// Exits with 0 if Electron gets far enough to open a window.
const { app } = require('electron');

app.whenReady().then(() => app.exit(0));
