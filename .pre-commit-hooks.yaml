# Both hooks need hclsemver on PATH. They run whichever file changed, since the policy can name a pin
# in any file, and they take the whole tree, since a change to the policy reaches all of it.
# Without always_run, pre-commit would skip a commit that only deletes files.
- id: hclsemver-check
  name: hclsemver check
  description: Fail on drift from the version policy, bad pins and stale lock files.
  entry: hclsemver check
  language: system
  pass_filenames: false
  always_run: true
- id: hclsemver-update
  name: hclsemver update
  description: Apply the version policy to the tree.
  entry: hclsemver update
  language: system
  pass_filenames: false
  always_run: true
