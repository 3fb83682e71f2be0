import { installWine } from "../../../scripts/setup/wine.js";

export default function setup() {
  installWine();
}
