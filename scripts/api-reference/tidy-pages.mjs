// A TypeDoc plugin. Plain JavaScript, because TypeDoc loads it.
export function load(app) {
  app.converter.on("resolveBegin", ({ project }) => hideTypeMarkers(project));
  app.converter.on("end", ({ project }) => hideMixins(project));
  app.renderer.on("endPage", (page) => {
    page.contents = withoutTypeParameterNoise(page.contents);
  });
}

/** Members such as `[keyType]` only guide the type checker, and do not exist at run time. */
function hideTypeMarkers(project) {
  const markers = Object.values(project.reflections).filter(({ name }) => /^\[\w+Type\]$/.test(name));
  for (const marker of markers) project.removeReflection(marker);
}

/** RDD and SparkContext take their methods from unexported classes, whose pages would only repeat those methods. */
function hideMixins(project) {
  const all = Object.values(project.reflections);
  const isMixin = ({ parent, extendedBy, children }) =>
    parent?.name === "unexported" && extendedBy && children?.some(({ name }) => name === "constructor");
  const mixins = all.filter(isMixin);
  const names = new Set(mixins.map(({ name }) => name));
  for (const reflection of all) {
    if (names.has(reflection.inheritedFrom?.name.split(/[.<]/)[0])) reflection.inheritedFrom = undefined;
    if (reflection.extendedTypes?.every(({ name }) => names.has(name))) reflection.typeHierarchy = undefined;
    for (const group of reflection.groups ?? []) group.children = group.children.filter((child) => !isMixin(child));
    reflection.groups &&= reflection.groups.filter(({ children }) => children.length > 0);
  }
  for (const mixin of mixins) project.removeReflection(mixin);
}

/** A table of bare names says nothing, and numbered anchors would all change when one method is added. */
function withoutTypeParameterNoise(markdown) {
  return markdown
    .replace(/^#+ Type Parameters\n\n\| Type Parameter \|\n(?:\|.*\n)+\n/gm, "")
    .replace(/<a id="type-parameter-[\w-]+"><\/a> /g, "");
}
