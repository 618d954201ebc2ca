_dnsd() {
  local words=
  case $3 in
@CASES@
    *) words='@WORDS@ --help --version --json --client --view --subtree' ;;
  esac
  COMPREPLY=($(compgen -W "$words" -- "$2"))
}
complete -F _dnsd dnsd
