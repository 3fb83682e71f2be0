;; Snappy's inner loops. `npm run wasm` assembles this into snappy-binary.ts; snappy.ts does the same in JavaScript.
;; Copies are made in whole vectors, so 96 bytes after each input and output must be spare.
(module
  ;; Never grown: that detaches an ArrayBuffer, after which V8 runs every typed-array loop of the thread far slower.
  (memory (export "memory") 256 256)

  ;; Decodes the elements from $at to $end into exactly the bytes from $base to $limit. Gives 1 if they are valid.
  (func (export "decode") (param $at i32) (param $end i32) (param $base i32) (param $limit i32) (result i32)
    (local $to i32) (local $word i32) (local $count i32) (local $distance i32) (local $from i32) (local $stop i32)
    (local.set $to (local.get $base))
    (block $invalid
      (block $done
        (loop $element
          (br_if $done (i32.ge_u (local.get $at) (local.get $end)))
          (br_if $invalid (i32.ge_u (local.get $to) (local.get $limit)))
          (local.set $word (i32.load (local.get $at)))
          (local.set $count (i32.add (i32.and (i32.shr_u (local.get $word) (i32.const 2)) (i32.const 63)) (i32.const 1)))

          ;; A literal.
          (if (i32.eqz (i32.and (local.get $word) (i32.const 3)))
            (then
              (if (i32.le_u (local.get $count) (i32.const 16))
                (then
                  (v128.store (local.get $to) (v128.load offset=1 (local.get $at)))
                  (local.set $at (i32.add (i32.add (local.get $at) (local.get $count)) (i32.const 1)))
                  (local.set $to (i32.add (local.get $to) (local.get $count)))
                  (br $element)))
              (local.set $from (i32.add (local.get $at) (i32.const 1)))
              (if (i32.gt_u (local.get $count) (i32.const 60))
                (then
                  (local.set $word
                    (i32.and
                      (i32.load (local.get $from))
                      (i32.shr_u (i32.const -1) (i32.shl (i32.sub (i32.const 64) (local.get $count)) (i32.const 3)))))
                  (br_if $invalid (i32.ge_u (local.get $word) (local.get $limit)))
                  (local.set $from (i32.add (local.get $from) (i32.sub (local.get $count) (i32.const 60))))
                  (local.set $count (i32.add (local.get $word) (i32.const 1)))))
              (local.set $at (i32.add (local.get $from) (local.get $count)))
              (br_if $invalid (i32.gt_u (local.get $at) (local.get $end)))
              (br_if $invalid (i32.gt_u (i32.add (local.get $to) (local.get $count)) (local.get $limit)))
              (memory.copy (local.get $to) (local.get $from) (local.get $count))
              (local.set $to (i32.add (local.get $to) (local.get $count)))
              (br $element)))

          ;; A copy. Its two common forms are told apart without a branch, since they alternate at random.
          (local.set $stop (i32.and (local.get $word) (i32.const 1)))
          (local.set $distance
            (select
              (i32.or
                (i32.shl (i32.and (local.get $word) (i32.const 0xe0)) (i32.const 3))
                (i32.and (i32.shr_u (local.get $word) (i32.const 8)) (i32.const 255)))
              (i32.and (i32.shr_u (local.get $word) (i32.const 8)) (i32.const 0xffff))
              (local.get $stop)))
          (if (i32.eq (i32.and (local.get $word) (i32.const 3)) (i32.const 3))
            (then
              (local.set $distance (i32.load offset=1 (local.get $at)))
              (local.set $stop (i32.const 0))
              (local.set $at (i32.add (local.get $at) (i32.const 2)))))
          (local.set $count
            (select
              (i32.add (i32.and (i32.shr_u (local.get $word) (i32.const 2)) (i32.const 7)) (i32.const 4))
              (local.get $count)
              (local.get $stop)))
          (local.set $at (i32.sub (i32.add (local.get $at) (i32.const 3)) (local.get $stop)))
          (br_if $invalid
            (i32.ge_u (i32.sub (local.get $distance) (i32.const 1)) (i32.sub (local.get $to) (local.get $base))))
          (local.set $from (i32.sub (local.get $to) (local.get $distance)))
          (if (i32.and (i32.le_u (local.get $count) (i32.const 16)) (i32.le_u (local.get $count) (local.get $distance)))
            (then
              (v128.store (local.get $to) (v128.load (local.get $from)))
              (local.set $to (i32.add (local.get $to) (local.get $count)))
              (br $element)))
          ;; The copy may overlap its own output, so each step takes only what is there already, which then doubles.
          (local.set $stop (i32.add (local.get $to) (local.get $count)))
          (loop $step
            (v128.store (local.get $to) (v128.load (local.get $from)))
            (if (i32.lt_u (local.get $distance) (i32.const 16))
              (then
                (local.set $to (i32.add (local.get $to) (local.get $distance)))
                (local.set $distance (i32.shl (local.get $distance) (i32.const 1))))
              (else
                (local.set $to (i32.add (local.get $to) (i32.const 16)))
                (local.set $from (i32.add (local.get $from) (i32.const 16)))))
            (br_if $step (i32.lt_u (local.get $to) (local.get $stop))))
          (local.set $to (local.get $stop))
          (br $element)))
      (return (i32.and (i32.eq (local.get $at) (local.get $end)) (i32.eq (local.get $to) (local.get $limit)))))
    (i32.const 0))

  ;; Packs the low halves of the 64-bit integers from $at to $end at $at itself, four at a time. Gives 1 if every one
  ;; of them fits its half. This is no part of Snappy, but a second module would need memory of its own.
  (func (export "narrow") (param $at i32) (param $end i32) (result i32)
    (local $to i32) (local $first v128) (local $second v128) (local $low v128) (local $misfit v128)
    (local.set $to (local.get $at))
    (loop $four
      (local.set $first (v128.load (local.get $at)))
      (local.set $second (v128.load offset=16 (local.get $at)))
      (local.set $low (i8x16.shuffle 0 1 2 3 8 9 10 11 16 17 18 19 24 25 26 27 (local.get $first) (local.get $second)))
      (local.set $misfit
        (v128.or
          (local.get $misfit)
          (v128.xor
            (i32x4.shr_s (local.get $low) (i32.const 31))
            (i8x16.shuffle 4 5 6 7 12 13 14 15 20 21 22 23 28 29 30 31 (local.get $first) (local.get $second)))))
      (v128.store (local.get $to) (local.get $low))
      (local.set $to (i32.add (local.get $to) (i32.const 16)))
      (br_if $four (i32.lt_u (local.tee $at (i32.add (local.get $at) (i32.const 32))) (local.get $end))))
    (i32.eqz (v128.any_true (local.get $misfit))))

  ;; Encodes at most 64 KiB, from $start to $end, at $to, and gives where that ends. The first 32 KiB of the memory
  ;; hold where each hash was last seen.
  (func (export "encode") (param $start i32) (param $end i32) (param $to i32) (result i32)
    (local $at i32) (local $anchor i32) (local $word i32) (local $slot i32) (local $match i32) (local $length i32)
    (local $count i32) (local $last i32) (local $difference i64)
    (memory.fill (i32.const 0) (i32.const 0) (i32.const 32768))
    (local.set $anchor (local.get $start))
    (local.set $at (i32.add (local.get $start) (i32.const 1)))
    (local.set $last (i32.sub (local.get $end) (i32.const 12)))
    (loop $sequence
      (block $found
        (loop $search
          (if (i32.ge_u (local.get $at) (local.get $last))
            (then
              (local.set $at (local.get $end))
              (br $found)))
          (local.set $word (i32.load (local.get $at)))
          (local.set $slot
            (i32.shl (i32.shr_u (i32.mul (local.get $word) (i32.const 0x1e35a7bd)) (i32.const 18)) (i32.const 1)))
          (local.set $match (i32.add (local.get $start) (i32.load16_u (local.get $slot))))
          (i32.store16 (local.get $slot) (i32.sub (local.get $at) (local.get $start)))
          (br_if $found (i32.eq (i32.load (local.get $match)) (local.get $word)))
          ;; Steps lengthen in data that does not compress.
          (local.set $at
            (i32.add
              (i32.add (local.get $at) (i32.const 1))
              (i32.shr_u (i32.sub (local.get $at) (local.get $anchor)) (i32.const 5))))
          (br $search)))

      (local.set $count (i32.sub (local.get $at) (local.get $anchor)))
      (if (i32.le_u (local.get $count) (i32.const 16))
        (then
          (i32.store8 (local.get $to) (i32.shl (i32.sub (local.get $count) (i32.const 1)) (i32.const 2)))
          (v128.store offset=1 (local.get $to) (v128.load (local.get $anchor)))
          (local.set $to (i32.add (local.get $to) (i32.ne (local.get $count) (i32.const 0)))))
        (else
          (i32.store (local.get $to)
            (select
              (i32.shl (i32.sub (local.get $count) (i32.const 1)) (i32.const 2))
              (i32.or (i32.const 244) (i32.shl (i32.sub (local.get $count) (i32.const 1)) (i32.const 8)))
              (i32.le_u (local.get $count) (i32.const 60))))
          (local.set $to
            (i32.add (local.get $to) (select (i32.const 1) (i32.const 3) (i32.le_u (local.get $count) (i32.const 60)))))
          (memory.copy (local.get $to) (local.get $anchor) (local.get $count))))
      (local.set $to (i32.add (local.get $to) (local.get $count)))
      (if (i32.eq (local.get $at) (local.get $end)) (then (return (local.get $to))))

      (local.set $length (i32.const 4))
      (loop $extend
        (local.set $difference
          (i64.xor
            (i64.load (i32.add (local.get $at) (local.get $length)))
            (i64.load (i32.add (local.get $match) (local.get $length)))))
        (local.set $length
          (i32.add (local.get $length) (i32.shr_u (i32.wrap_i64 (i64.ctz (local.get $difference))) (i32.const 3))))
        (br_if $extend
          (i32.and
            (i64.eqz (local.get $difference))
            (i32.lt_u (i32.add (local.get $at) (local.get $length)) (local.get $last)))))
      (local.set $match (i32.sub (local.get $at) (local.get $match)))
      (local.set $at (i32.add (local.get $at) (local.get $length)))
      (local.set $anchor (local.get $at))
      (loop $copy
        ;; No piece may be shorter than four bytes.
        (local.set $count (select (local.get $length) (i32.const 60) (i32.le_u (local.get $length) (i32.const 64))))
        (local.set $slot
          (i32.and (i32.lt_u (local.get $count) (i32.const 12)) (i32.lt_u (local.get $match) (i32.const 2048))))
        (i32.store (local.get $to)
          (i32.or
            (i32.shl (local.get $match) (i32.const 8))
            (select
              (i32.or
                (i32.sub (i32.shl (local.get $count) (i32.const 2)) (i32.const 15))
                (i32.shl (i32.shr_u (local.get $match) (i32.const 8)) (i32.const 5)))
              (i32.sub (i32.shl (local.get $count) (i32.const 2)) (i32.const 2))
              (local.get $slot))))
        (local.set $to (i32.sub (i32.add (local.get $to) (i32.const 3)) (local.get $slot)))
        (br_if $copy (local.tee $length (i32.sub (local.get $length) (local.get $count)))))
      (br $sequence))
    (unreachable)))
