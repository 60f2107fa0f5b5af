// Reads and writes the browser's storage. A kiosk may forbid storage, and the pages must work there too.

function storage(name) {
  return {
    read(key) {
      try {
        return JSON.parse(window[name].getItem(`noroshi.1.${key}`));
      } catch {
        return null;
      }
    },
    write(key, value) {
      try {
        if (value === null) window[name].removeItem(`noroshi.1.${key}`);
        else window[name].setItem(`noroshi.1.${key}`, JSON.stringify(value));
      } catch {
        // The value is only lost at the next reload.
      }
    },
  };
}

export const preferences = storage("localStorage");
export const thisTab = storage("sessionStorage");
