const folders = [Deno.realPathSync(Deno.args[0])];
let bytes = 0;
for (const folder of folders) {
  for (const { name, isDirectory } of Deno.readDirSync(folder)) {
    if (isDirectory && name !== ".git") folders.push(`${folder}/${name}`);
    else if (/\.(tf|hcl)$/.test(name)) bytes += Deno.readFileSync(`${folder}/${name}`).length;
  }
}
console.log(bytes);
