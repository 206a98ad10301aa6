# This action has not run on GitHub. Its logic is in action/run.sh, which keywire's own CI runs.
name: keywire
description: Tests a keyboard adapter's AVR firmware on a simulated board, or checks recordings of it.
inputs:
  config:
    description: The keywire.toml that describes the board. The firmware must have been built.
    default: keywire.toml
  captures:
    description: A capture or a folder of them. With this, the action runs keywire check, and not keywire test.
    default: ""
  flags:
    description: Further flags for that command, separated by spaces.
    default: ""
  artifact:
    description: The name under which the pages of failures are uploaded. Each use in a workflow needs its own.
    default: keywire
runs:
  using: composite
  steps:
    - id: locate
      shell: bash
      run: bash "$GITHUB_ACTION_PATH/action/run.sh" locate
    - id: cache
      uses: actions/cache/restore@v5
      with:
        key: ${{ steps.locate.outputs.key }}
        path: ${{ steps.locate.outputs.binary }}
    - shell: bash
      run: bash "$GITHUB_ACTION_PATH/action/run.sh" install
    # The binary is saved now, since a job that fails later would save nothing.
    - if: steps.cache.outputs.cache-hit != 'true'
      uses: actions/cache/save@v5
      with:
        key: ${{ steps.locate.outputs.key }}
        path: ${{ steps.locate.outputs.binary }}
    - id: run
      shell: bash
      run: bash "$GITHUB_ACTION_PATH/action/run.sh" run
      env:
        KEYWIRE_CONFIG: ${{ inputs.config }}
        KEYWIRE_CAPTURES: ${{ inputs.captures }}
        KEYWIRE_FLAGS: ${{ inputs.flags }}
    - if: failure() && steps.run.outputs.results != ''
      uses: actions/upload-artifact@v7
      with:
        name: ${{ inputs.artifact }}
        path: ${{ steps.run.outputs.results }}
