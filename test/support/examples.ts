// Small inputs for the programs in examples/, with the output that each must give. `files` become its first arguments.
const lines = (...all: string[]) => all.map((line) => `${line}\n`).join("");
const clicks = (province: string, advert: string, count: number) =>
  Array.from({ length: count }, (_, user) => `1700000000 ${province} city u${user} ${advert}`);

export const exampleCases = {
  "word-count-group-by": {
    files: [lines("to be or", "not  to be")],
    printed: lines("be\t2", "not\t1", "or\t1", "to\t2"),
  },
  "top-adverts": {
    files: [
      lines(
        ...clicks("河北", "a1", 2),
        ...clicks("河北", "a2", 5),
        ...clicks("四川", "a1", 1),
        ...clicks("河北", "a3", 1),
        ...clicks("河北", "a4", 3),
        ...clicks("河北", "a1", 2),
      ),
    ],
    printed: lines("四川\ta1:1", "河北\ta2:5 a1:4 a4:3"),
  },
  "broadcast-join": {
    files: [
      lines("id,category,price", "p1,tea,2.5", "p2,tea,4", "p3,cups,10"),
      lines("product,quantity", "p1,2", "p3,1", "p2,3", "p9,7"),
    ],
    printed: lines("cups\t10.00", "tea\t17.00", "unknown\t0.00"),
  },
  "custom-accumulator": {
    files: [lines("1", "", "two", "3.5", " ", "x", "y", "-2")],
    printed: lines("sum\t2.5", "blank\t2", "not a number\t3"),
  },
  "sql-revenue": {
    files: [lines("customer,country,total", "A@x,NZ,6.10", " a@x,NZ,5", "b@x,NZ,9", "c@x,FR,30", "c@x,FR,-4")],
    printed: lines("France\t30.00\tc@x", "New Zealand\t20.10\ta@x"),
  },
  // After one round a has 1, b 0.575 and c 1.425.
  "page-rank": {
    files: [lines("a b", "a c", "b c", "c a")],
    arguments: ["3"],
    printed: lines("c\t1.2173", "a\t1.0542", "b\t0.7285"),
  },
  // The second group is symmetric, so each of its pages has the mean rank.
  "graph-ranks": {
    files: [lines("# from to", "1 2", "1 3", "2 3", "3 1", "7 8", "8 7")],
    printed: lines("group 1\t3 pages\tbest 3\t1.19", "group 7\t2 pages\tbest 7\t1.00"),
  },
  // From zero weights, the first step is half the mean of label times features.
  "logistic-regression": {
    files: [lines("1 2 1", "1 1 -1", "-1 -1 2", "-1 -4 0")],
    arguments: ["1"],
    printed: lines("weights\t1.000 -0.250", "correct\t4 of 4"),
  },
};
