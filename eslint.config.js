import js from "@eslint/js";
import globals from "globals";

export default [
  js.configs.recommended,
  {
    languageOptions: { globals: globals.browser },
    rules: { eqeqeq: ["error", "smart"], "no-var": "error", "prefer-const": "error" },
  },
  // live_map.py puts this file in front of live_map.js, so it has no exports of its own.
  { files: ["pages/controls/map_drawing.js"], languageOptions: { sourceType: "script" } },
];
