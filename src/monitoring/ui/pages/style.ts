const light = `color-scheme:light;--page:#f5f6f8;--card:#fff;--sunk:#f0f2f5;--line:#dfe3e9;--text:#1a1f29;--quiet:#5c6675;
--blue:#2160d0;--green:#17794a;--red:#c62f36;--amber:#94590a;--mark:#6bbd92;--slow:#e79a24;--edge:#98a2b1;`;
const dark = `color-scheme:dark;--page:#0f1217;--card:#171b22;--sunk:#20252e;--line:#2c333e;--text:#e4e8ee;--quiet:#97a1b0;
--blue:#7aabff;--green:#55c78d;--red:#ff8187;--amber:#eeb259;--mark:#37865f;--slow:#dd9a33;--edge:#647083;`;

export const style = `
:root{${light}--mono:ui-monospace,SFMono-Regular,Menlo,Consolas,"Liberation Mono",monospace}
:root[data-theme=dark]{${dark}}
@media (prefers-color-scheme:dark){:root:not([data-theme=light]){${dark}}}
*{box-sizing:border-box}
body{margin:0;background:var(--page);color:var(--text);font-variant-numeric:tabular-nums;
  font:14px/1.45 system-ui,-apple-system,"Segoe UI",Roboto,"Liberation Sans",sans-serif}
a{color:var(--blue);text-decoration:none}
a:hover{text-decoration:underline}
code,pre{font:12.5px/1.5 var(--mono)}
pre{margin:0;white-space:pre-wrap;overflow-wrap:anywhere}
p{margin:0}
.quiet,small{color:var(--quiet)}
small{font-size:12px}
.running{--tone:var(--blue)}.succeeded{--tone:var(--green)}.failed{--tone:var(--red)}.warning,.unfinished{--tone:var(--amber)}
.waiting,.skipped,.killed{--tone:var(--quiet)}
.toned{color:var(--tone)}

header{background:var(--card);border-bottom:1px solid var(--line)}
header>*,main{max-width:1360px;margin:0 auto;padding:0 24px}
.identity{display:flex;align-items:center;gap:12px;height:52px;white-space:nowrap}
.brand{display:flex;align-items:center;gap:8px;font-weight:700;font-size:16px;color:var(--text)}
.brand svg{color:var(--blue)}
.identity b{font-size:16px;font-weight:500;padding-left:12px;border-left:1px solid var(--line)}
.identity b,.identity small{overflow:hidden;text-overflow:ellipsis}
.identity small{flex-shrink:100}
#theme{margin-left:auto;flex:none;display:flex;padding:6px;border:1px solid var(--line);border-radius:6px;background:none;color:var(--quiet);cursor:pointer}
nav{display:flex;gap:24px;overflow-x:auto}
nav a{padding:6px 0 9px;color:var(--quiet);border-bottom:2px solid transparent;white-space:nowrap}
nav a:hover{color:var(--text);text-decoration:none}
nav a[aria-current]{color:var(--text);border-color:var(--blue);font-weight:600}
#gone{padding:8px 24px;text-align:center;background:var(--sunk);color:var(--amber);position:sticky;top:0;z-index:1}

main{display:flex;flex-direction:column;gap:20px;padding-top:22px;padding-bottom:56px}
h1{margin:0 0 2px;font-size:20px;font-weight:600;overflow-wrap:anywhere}
h1 .badge{vertical-align:3px}
h2{margin:0 0 8px;font-size:14px;font-weight:600}
h2 small{font-weight:400;margin-left:8px}
.card{background:var(--card);border:1px solid var(--line);border-radius:8px;overflow-x:auto}
.empty{padding:28px;text-align:center;color:var(--quiet)}
.badge{display:inline-block;padding:1px 8px;border-radius:10px;font-size:12px;font-weight:600;white-space:nowrap;
  color:var(--tone);background:color-mix(in srgb,var(--tone) 13%,transparent)}
.tiles{display:flex;flex-wrap:wrap;margin:0;padding:6px 0}
.tiles div{flex:1 1 150px;max-width:230px;padding:8px 0 8px 18px}
.tiles dt{color:var(--quiet);font-size:12px}
.tiles dd{margin:0;font-size:20px;font-weight:600;white-space:nowrap}
.tiles small{display:block;font-weight:400;white-space:normal}
.notes{display:grid;grid-template-columns:auto minmax(0,1fr);gap:8px 0}
.notes .note{display:grid;grid-column:span 2;grid-template-columns:subgrid}
.note>.badge{justify-self:start}
.note{display:flex;gap:12px;align-items:baseline;padding:11px 16px;border-left:3px solid var(--tone)}
.note>div{min-width:0;flex:1;overflow-wrap:anywhere}
.note details,.note pre{margin-top:4px}
summary{cursor:pointer;overflow-wrap:anywhere}
details pre{margin-top:6px;padding:10px;border-radius:6px;background:var(--sunk);color:var(--text)}

table{width:100%;border-collapse:collapse}
th,td{padding:8px 12px;text-align:left;white-space:nowrap}
th{font-size:12px;font-weight:600;color:var(--quiet)}
th a{color:inherit}
th[aria-sort] a{color:var(--text)}
td{border-top:1px solid var(--line)}
tbody tr:hover{background:color-mix(in srgb,var(--sunk) 55%,transparent)}
td small{display:block}
.number{text-align:right}
td.wide{white-space:normal;overflow-wrap:anywhere;min-width:200px}
.pager{display:flex;gap:16px;justify-content:flex-end;padding:8px 12px;border-top:1px solid var(--line)}
.meter{display:flex;align-items:center;gap:8px}
.bar{display:block;flex:none;width:96px;height:6px;border-radius:3px;background:var(--line);overflow:hidden}
.bar i{display:block;height:100%;background:var(--tone);transition:width .4s}

.graph{position:relative;margin:20px auto;border:solid transparent;border-width:0 20px;box-sizing:content-box}
.graph>*{--step:calc((100% + var(--gap))/var(--columns));position:absolute;left:calc(var(--column)*var(--step));width:calc(var(--step) - var(--gap))}
.graph svg{overflow:visible}
.graph path,.graph line{fill:none;stroke:var(--edge);stroke-width:1.5}
.graph marker path{fill:var(--edge);stroke:none}
svg text{font-size:11px;fill:var(--quiet)}
.stage{overflow:hidden;border:1px solid var(--line);border-top:3px solid var(--tone);border-radius:8px;background:var(--page)}
.stage.skipped,.stage.waiting{border-style:dashed;border-top-style:solid;border-top-color:var(--edge)}
.stage .top{display:flex;align-items:center;gap:8px;height:36px;padding:0 12px;white-space:nowrap}
.stage .top>small{margin-left:auto}
.stage .meter{height:26px;padding:0 12px 8px;font-size:12px;white-space:nowrap}
.steps{margin:0;padding:6px 12px;list-style:none;background:var(--card)}
.stage .steps{border-top:1px solid var(--line)}
.steps li{position:relative;padding-left:18px}
.steps li::before{content:"";position:absolute;left:3px;top:0;bottom:0;border-left:1px solid var(--edge)}
.steps li:first-child::before{top:12px}
.steps li:last-child::before{bottom:calc(100% - 12px)}
.steps li::after{content:"";position:absolute;left:0;top:9px;width:7px;height:7px;border-radius:4px;background:var(--edge)}
.steps p{display:flex;align-items:center;gap:8px;height:24px;white-space:nowrap}
.steps p>*{overflow:hidden;text-overflow:ellipsis}
.steps b{flex:none;font-weight:600;max-width:70%}
.steps .badge{flex:none;padding:0 7px}
.steps code{display:block;height:20px;color:var(--quiet);font-size:12px;white-space:pre;overflow:hidden;text-overflow:ellipsis}

.operators{position:relative;margin:20px auto}
.operators>*{position:absolute}
.operators path{fill:none;stroke:var(--edge);stroke-width:1.5}
.operator{overflow:hidden;padding:6px 10px;border:1px solid var(--line);border-radius:8px;background:var(--page)}
.operator.costly{border-color:var(--slow)}
.operator p{display:flex;justify-content:space-between;gap:8px;white-space:nowrap}
.operator code{display:block;color:var(--quiet);font-size:12px;white-space:nowrap;overflow:hidden;text-overflow:ellipsis}
.charts{display:grid;grid-template-columns:repeat(auto-fill,minmax(300px,1fr));gap:12px}
.chart{padding:10px 14px}
.chart p{display:flex;justify-content:space-between;gap:8px}
.chart svg{display:block;width:100%;height:80px;margin:8px 0;overflow:visible;border-bottom:1px solid var(--line)}
.chart polyline{fill:none;stroke:var(--blue);stroke-width:2;stroke-linejoin:round;stroke-linecap:round;vector-effect:non-scaling-stroke}
.query{padding:12px 16px}

.timeline{display:grid;grid-template-columns:auto 1fr;gap:0 14px;padding:12px 36px 12px 16px;min-width:640px}
.timeline>span{padding-top:3px;font-size:12px;line-height:16px;white-space:nowrap;max-width:260px;overflow:hidden;text-overflow:ellipsis}
.timeline svg{display:block;width:100%;overflow:visible}
.timeline line{stroke:var(--line)}
.timeline rect,.legend i{--paint:var(--mark);fill:var(--paint);background:var(--paint)}
.timeline rect:hover{opacity:.7}
.timeline rect.apart{stroke:var(--card)}
:is(.timeline,.legend) .running{--paint:var(--blue)}
:is(.timeline,.legend) .slow{--paint:var(--slow)}
:is(.timeline,.legend) .failed{--paint:var(--red)}
:is(.timeline,.legend) .killed{--paint:var(--edge)}
.legend{grid-column:2;display:flex;gap:16px;margin-top:8px;font-size:12px;color:var(--quiet)}
.legend i{display:inline-block;width:9px;height:9px;margin-right:5px;border-radius:2px}
@media (max-width:700px){header>*,main{padding-left:12px;padding-right:12px}.identity small{display:none}nav{gap:16px}}
`;
