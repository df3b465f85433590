# A stable filter that rings for ever with --word 16 --fraction 15 --overflow wrap, but dies with saturate.
y(n) = x(n) + 1.1875 y(n-1) - 0.5 y(n-2)
